"""Reads what NEURON has built, as JSON that `crates/import/src/cell/description.rs` defines.

This package needs only NEURON and the standard library, since the nmlcc program runs a copy of it in the user's Python.
"""
