"""A simulation that nmlcc takes forward in pieces, reads, changes, saves and restores. Bundles do not carry this part.

Arbor's own `serialize` leaves out the concentrations and the detectors, mixes parameters with states, and fits only the
same groups of cells. So the states are reached through the mechanism ABI, and Arbor is given only the time and events.
"""
