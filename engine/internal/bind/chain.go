// The built-in payoff option, which revalues a call or a put from the columns of a chain.

package bind

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

const optionPayoff = "option"

// Each of these is found in the first of its columns that has it.
var (
	rightColumns   = []string{"type", "right", "option_type", "put_call", "call_put"}
	expiryColumns  = []string{"expiry", "expiration", "expiration_date", "maturity"}
	volColumns     = []string{"vol", "volatility", "iv", "implied_vol", "implied_volatility"}
	premiumColumns = []string{"premium", "mid"}
)

var rights = map[string]string{"call": "call", "calls": "call", "c": "call", "put": "put", "puts": "put", "p": "put"}

// contract is a European option's terms.
type contract struct {
	right               string // call or put
	spot, strike, years float64
	perZ                float64 // its spot over the price that z starts from, as a future's over its index's
	rate, yield         float64
	vol, premium        float64 // 0 until known
}

// call writes a function of Black and Scholes at the contract's terms.
func (c contract) call(function, spot, years string, last float64) string {
	return fmt.Sprintf("%s(%s, %v, %s, %v, %v, %v)", function, spot, c.strike, years, c.rate, last, c.yield)
}

// optionSource returns the payoff of an asset as an expression, and the premium that it is a return on.
func (u *universe) optionSource(asset int) (source string, premium float64, err error) {
	horizon, err := u.calendar.horizonYears()
	if err != nil {
		return "", 0, u.badAsset(asset, "payoff", "option: "+needsPeriods)
	}
	var c contract
	for _, read := range []func(*contract, int) error{u.readRight, u.readExpiry, u.readTerms, u.readPremium, u.readVol, u.completeContract} {
		if err := read(&c, asset); err != nil {
			return "", 0, err
		}
	}
	value := c.call("bs_"+c.right, fmt.Sprintf("%v * z", c.perZ), fmt.Sprintf("%v - %v", c.years, horizon), c.vol)
	return fmt.Sprintf("%s / %v - 1", value, c.premium), c.premium, nil
}

func (u *universe) readRight(c *contract, asset int) error {
	for _, column := range rightColumns {
		if right, ok := rights[strings.ToLower(u.inherited(asset, column))]; ok {
			c.right = right
			return nil
		}
	}
	return u.badAsset(asset, "payoff", "option needs the column type, with call or put")
}

func (u *universe) readExpiry(c *contract, asset int) (err error) {
	const longestInYears = 100 // a larger number is a date, such as 20250321
	written := ""
	for _, column := range expiryColumns {
		if written == "" {
			written = u.inherited(asset, column)
		}
	}
	if written == "" {
		return u.badAsset(asset, "payoff", "option needs the column expiry, with a date or a number of years")
	}
	years, isNumber := text.Number(written)
	if !isNumber || years > longestInYears {
		years, err = u.calendar.yearsTo(written)
	}
	if err != nil {
		return u.badAsset(asset, "expiry", err.Error())
	}
	if years <= 0 {
		return u.badAssetf(asset, "expiry", "%s is not after today, %s; remove the option", text.Quoted(written), u.calendar.AsOf)
	}
	c.years = years
	return nil
}

func (u *universe) readTerms(c *contract, asset int) error {
	if u.root[asset] == u.assets[asset].Name {
		return u.badAsset(asset, "payoff", "option needs the column underlying")
	}
	if err := u.readSpot(c, asset); err != nil {
		return err
	}
	if u.inherited(asset, "strike") == "" {
		return u.badAsset(asset, "payoff", "option needs the column strike")
	}
	return cmp.Or(
		u.readTerm(&c.strike, asset, "strike"),
		u.readTerm(&c.rate, asset, "rate"),
		u.readTerm(&c.yield, asset, "yield"),
		u.checkPrice(asset, "strike", c.strike),
	)
}

// readSpot takes the price of the option's own underlying, which may be a future that moves with an index at another price.
func (u *universe) readSpot(c *contract, asset int) error {
	start, err := u.priceOf(u.root[asset], "payoff")
	if err != nil {
		return err
	}
	c.spot = start
	if parent := u.parent[asset]; parent != noRow && u.root[parent] != u.rows[parent].Name && u.hasOwnPrice(parent) {
		c.spot, _ = u.ownPrice(parent)
		err = u.checkPrice(parent, "price", c.spot)
	}
	c.perZ = c.spot / start
	return err
}

// readTerm sets a number from a column, or to 0 if that is blank.
func (u *universe) readTerm(term *float64, asset int, column string) error {
	written := u.inherited(asset, column)
	v, ok := text.Number(written)
	if written != "" && !ok {
		return u.badAssetf(asset, column, "%s is not a number", text.Quoted(written))
	}
	*term = v
	return nil
}

// firstOwn returns a row's own number in the first of some columns that has a positive one, or 0.
func (u *universe) firstOwn(row int, columns ...string) (float64, error) {
	for _, column := range columns {
		v, _, err := u.ownNumber(row, column)
		if v > 0 || err != nil {
			return v, err
		}
	}
	return 0, nil
}

// readPremium takes a stated premium, or else the option's own price, or the middle of its bid and ask, or its last trade.
func (u *universe) readPremium(c *contract, asset int) (err error) {
	if c.premium, err = u.firstOwn(asset, premiumColumns...); c.premium > 0 || err != nil {
		return err
	}
	if price, ok := u.ownPrice(asset); ok && price > 0 {
		c.premium = price
		return nil
	}
	bid, hasBid, err := u.ownNumber(asset, "bid")
	if err != nil {
		return err
	}
	ask, hasAsk, err := u.ownNumber(asset, "ask")
	if hasBid && hasAsk && ask > 0 || err != nil {
		c.premium = (bid + ask) / 2
		return err
	}
	c.premium, err = u.firstOwn(asset, "last", "last_price", "bid", "ask")
	return err
}

// readVol takes the option's own volatility or, if it has no premium either, its underlying's.
func (u *universe) readVol(c *contract, asset int) (err error) {
	const suspect = 5 // a larger one is in percent
	c.vol, err = u.firstOwn(asset, volColumns...)
	if parent := u.parent[asset]; err == nil && c.vol == 0 && c.premium == 0 && parent != noRow {
		c.vol, err = u.firstOwn(parent, volColumns...)
	}
	if c.vol > suspect {
		return u.badAssetf(asset, "vol", "%v is not a volatility; did you mean %.12g?", c.vol, c.vol/100)
	}
	return err
}

// completeContract finds whichever of the volatility and the premium is missing from the other.
func (u *universe) completeContract(c *contract, asset int) (err error) {
	const suspectShare = 0.1 // of the premium
	spot, years := fmt.Sprint(c.spot), fmt.Sprint(c.years)
	if c.vol == 0 && c.premium == 0 {
		return u.badAsset(asset, "payoff", "option needs a volatility in the column vol, or a premium in the column premium, or bid and ask")
	}
	if c.vol == 0 {
		c.vol, err = u.number(asset, "payoff", c.call(c.right+"_vol", spot, years, c.premium))
		return err
	}
	value, err := u.number(asset, "payoff", c.call("bs_"+c.right, spot, years, c.vol))
	if err != nil {
		return err
	}
	if c.premium == 0 {
		c.premium = value
	}
	if math.Abs(value-c.premium) > suspectShare*c.premium {
		u.warnings.Add(warning.Data, "at its volatility the option %s is worth %s, against a premium of %s, and the difference counts as a sure gain or loss; "+
			"check its terms, or give only one of the two", text.Quoted(u.assets[asset].Name), text.Figure(value), text.Figure(c.premium))
	}
	return u.checkPrice(asset, "premium", c.premium)
}
