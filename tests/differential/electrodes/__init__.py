"""Random stimuli on random passive cells, and what a reference makes of them. `compare_stimuli.py` runs these."""
