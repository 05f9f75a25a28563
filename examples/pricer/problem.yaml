# With --evaluator, a problem needs only names and constraints.
assets: [BONDS, CREDIT, EQUITY, VENTURE]
confidence: 0.99
min_return: 0.06
constraints:
  fully_invested: true
search:
  iterations: 40
