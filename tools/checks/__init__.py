"""Campaigns that are too long for the tests. Each fails if a figure is worse than the docs say."""
