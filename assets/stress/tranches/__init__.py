"""The safe bond: its tranches' credit risk under each parameter set and scenario, and their market risk."""
