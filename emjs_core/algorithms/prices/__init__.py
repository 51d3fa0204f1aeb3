"""Prices tell an online algorithm what a unit of a machine is worth to later jobs.

Inside the project they are always a `Prices`. Users give and get arrays or `SustainedPrices`,
which `public` converts.
"""

from emjs_core.algorithms.prices.public import learn_prices, load_prices, save_prices

__all__ = ["learn_prices", "load_prices", "save_prices"]
