"""Measures users' models, and writes their times as a profile.

`timing` starts a fresh process for each allocation, and `child` is what runs in it. `tables` puts
the times in the profile and in its table of factors, each of which is a `sheet`.
"""
