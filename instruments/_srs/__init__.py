"""Stanford Research's preamplifiers and signal analyser."""
