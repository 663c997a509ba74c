"""A seeded synthetic market, written as an ordinary data folder.

It shares no code with `hazardline.models`, so recovering what `truth` lists is a real test of them.
"""

from hazardline.sources.demo.market import write_market

__all__ = ["write_market"]
