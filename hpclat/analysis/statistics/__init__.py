"""Errors and tests for series of numbers, whatever they measure."""
