"""From a shop's table of past jobs and measured parts to a catalogue of its processes."""
