assets:
  - {name: A, price: 100, mu: 0.10, vol: 0.2}
  - {name: B, price: 50, mu: 0.05, vol: 0.1}
  - {name: C, price: 20, mu: 0.07, vol: 0.15}
market: {mean: price * (1 + mu), sd: price * vol, correlation: 0.2}
position: max(x * y, -0.04)
holdings: {A: 0.2, B: 0.5, C: 0.3}
trading_cost: 0.002 * abs(trade)
min_return: 0.07
constraints: {fully_invested: true, max_turnover: 0.8}
search: {samples: 20000}
