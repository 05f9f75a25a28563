// Package cvarbo is the root of a library and a command that find the portfolio
// with the least tail risk (CVaR) for a floor on expected return. It exports
// nothing: programs import [github.com/cvarbo/cvarbo/engine].
package cvarbo
