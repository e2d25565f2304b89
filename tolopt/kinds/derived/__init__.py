"""What routes, coatings, machines and fits share: each derives its links and chains."""
