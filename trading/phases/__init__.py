"""This package has the words for what the trading phases forbid. Their table is `trading.book.phase_rules`."""
