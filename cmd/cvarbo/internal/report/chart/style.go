package chart

// Style is the CSS that a page with charts must include.
const Style = `
figure{margin:0 0 12px;min-width:0;break-inside:avoid;font-size:13px}
figcaption{font-weight:600;font-size:14px;white-space:nowrap;overflow:hidden;text-overflow:ellipsis}
figure svg{overflow:visible}
.y-title,.x-title{color:#55606c;font-size:12px}
.x-title{text-align:center}
.plot{position:relative;height:230px;margin:10px 16px 24px 0;container-type:inline-size}
.plot.short{height:130px}
.plot.square{height:auto;aspect-ratio:1}
.plot>svg{position:absolute;width:100%;height:100%}
.plot text{font-size:12px;fill:#55606c}
.plot .x{text-anchor:middle}
.plot .y{text-anchor:end}
@container (max-width:440px){.spare{display:none}}
.grid{stroke:#e9ecef}
.axis{stroke:#8a939e}
.line{fill:none;stroke-width:2;stroke-linejoin:round;vector-effect:non-scaling-stroke}
.dot{fill:currentColor;fill-opacity:.85}
.ring{fill:none;stroke:currentColor;stroke-width:1.2}
.cross{stroke:currentColor;stroke-width:1.5}
.diamond{fill:currentColor;stroke:#fff;stroke-width:1.2}
.legend{display:flex;flex-wrap:wrap;gap:2px 16px;margin:6px 0 0;padding:0;list-style:none}
.legend li{display:flex;align-items:center;gap:6px;min-width:0}
.legend svg{flex:none;width:24px;height:12px}
.bars{display:grid;grid-template-columns:fit-content(30%) minmax(0,1fr);gap:10px;margin:8px 16px 24px 0}
.bars .plot{height:auto;margin:0}
.names{min-width:0}
.names div{height:22px;line-height:22px;text-align:right;white-space:nowrap;overflow:hidden;text-overflow:ellipsis}
`
