package report

// pageStyle is the CSS of every HTML report, less that of its charts.
const pageStyle = `
*{box-sizing:border-box}
html{color-scheme:light;print-color-adjust:exact;-webkit-print-color-adjust:exact;-webkit-text-size-adjust:100%}
body{max-width:1000px;margin:0 auto;padding:28px 20px 48px;color:#1c2530;background:#fff;overflow-wrap:anywhere;
font:15px/1.45 system-ui,-apple-system,"Segoe UI","Liberation Sans",Arial,sans-serif;font-variant-numeric:tabular-nums}
h1{margin:0;font-size:26px;line-height:1.2}
h2{margin:28px 0 6px;padding-top:14px;border-top:1px solid #dde1e6;font-size:18px;break-after:avoid}
h3{margin:18px 0 6px;font-size:15px;break-after:avoid}
p{margin:6px 0 12px;color:#55606c;font-size:14px}
h2+p{break-after:avoid}
.warning{margin:10px 0;padding:10px 14px;border-left:5px solid #d55e00;background:#fdf1e7;color:inherit;font-size:15px;break-inside:avoid}
.cards{display:flex;flex-wrap:wrap;gap:10px;margin:16px 0}
.cards div{flex:1 1 140px;overflow-wrap:normal;padding:10px 14px;border-radius:6px;background:#f3f5f7}
.cards dt{font-size:14px}
.cards dd{font-size:22px;font-weight:600}
.cards dd+dd{color:#55606c;font-size:13px;font-weight:400}
dt{color:#55606c}
dd{margin:0}
.facts{display:grid;grid-template-columns:fit-content(35%) minmax(0,1fr);gap:3px 20px;margin:12px 0;font-size:14px}
.panels{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(320px,100%),1fr));gap:8px 28px}
.panels.many{grid-template-columns:repeat(auto-fill,minmax(min(280px,100%),1fr))}
.table{max-height:640px;margin:8px 0 12px;overflow:auto}
table{width:100%;border-collapse:collapse;font-size:13.5px}
th,td{padding:4px 7px;border-bottom:1px solid #e9ecef;text-align:right;white-space:nowrap}
th{position:sticky;top:0;background:#f3f5f7;white-space:normal;overflow-wrap:normal;vertical-align:bottom}
.crowded table{font-size:12px}
.crowded td:not(.word){white-space:normal;overflow-wrap:normal}
.word{text-align:left}
:is(td,th):not(.word)+.word{padding-left:20px}
.long{min-width:9em;white-space:normal}
.totalled tbody tr:last-child td{position:sticky;bottom:0;background:#f3f5f7;font-weight:600}
tr{break-inside:avoid}
pre{margin:6px 0 12px;padding:10px 14px;border-radius:6px;background:#f3f5f7;white-space:pre-wrap;font:13px/1.45 ui-monospace,Menlo,Consolas,"Liberation Mono",monospace}
@media (max-width:480px){
body{padding:20px 12px}
table{font-size:12px}
th,td{padding:4px}
}
@page{margin:14mm}
@media print{
body{max-width:none;padding:0}
.table{max-height:none;overflow:visible}
table{font-size:10.5px}
.crowded table{font-size:9px}
th,td{padding:2px 4px}
th,.totalled tbody tr:last-child td{position:static}
}
`
