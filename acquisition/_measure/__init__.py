"""What every bench measures with: `_capture` streams samples, and the rest each make a reading."""
