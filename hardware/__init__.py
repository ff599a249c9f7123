"""Analog front ends: netlists, their simulation and their drawings."""
