"""Small tools that know nothing of tolerances: text, errors, time budgets and a sparse matrix."""
