"""The stages that the methods on arterial pulses share."""
