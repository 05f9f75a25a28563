assets:
  - {name: A, Price: 100, mu: '0.10', vol: 0.2}
  - {name: B, Price: 50, mu: 0.05, vol: 0.1}
  - {name: C, Price: 20, mu: 0.07, vol: 0.15}
market: {mean: Price * (1 + mu), sd: Price * vol, correlation: 0.2}
payoff: z / Price - 1
position: x * y - 0.05 * x^2
min_return: 0.04
constraints: {fully_invested: true}
search: {samples: 20000, iterations: 6}
