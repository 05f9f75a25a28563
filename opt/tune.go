package opt

func tune(_ string, v float64) float64 { return v }
