"""From target weights to orders: when to trade, on what terms, and at what interest."""
