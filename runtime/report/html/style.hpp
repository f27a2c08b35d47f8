// The style sheet of every page. It also does the folding and the readouts, since a page has no scripts.
#pragma once

#include <string_view>

namespace headway::report::html {

constexpr std::string_view style_sheet = R"(
:root{color-scheme:light dark;--paper:#fff;--ink:#1c2330;--soft:#596273;--rule:#dde1e8;--panel:#f4f6f9;
--c0:#1f66c1;--c1:#c96406;--c2:#15855f;--c3:#b03a8c;--c4:#6b57c7;--c5:#7a6a12;--c6:#c22f2f;--c7:#0d8296;--c8:#5c6470;--c9:#5a8a0a;
--cool:#cdebd8;--warm:#fbe3a6;--hot:#f7b9b0;--good:#14703f;--bad:#b3261e}
@media screen and (prefers-color-scheme:dark){:root{--paper:#14181f;--ink:#e6e9ef;--soft:#a3abba;--rule:#333b49;--panel:#1d232d;
--c0:#6fb0ff;--c1:#ffab57;--c2:#55d1a3;--c3:#f08bd0;--c4:#ad9cff;--c5:#d6c45a;--c6:#ff8080;--c7:#5fd4e8;--c8:#aab2bd;--c9:#a5dc4f;
--cool:#1d4a33;--warm:#5f4a12;--hot:#7a2b24;--good:#6fd89b;--bad:#ff958b}}
.c0{--c:var(--c0)}.c1{--c:var(--c1)}.c2{--c:var(--c2)}.c3{--c:var(--c3)}.c4{--c:var(--c4)}.c5{--c:var(--c5)}
.c6{--c:var(--c6)}.c7{--c:var(--c7)}.c8{--c:var(--c8)}.c9{--c:var(--c9)}
.guide{fill:none;stroke:var(--c);opacity:.45}
.cool{--c:var(--cool)}.warm{--c:var(--warm)}.hot{--c:var(--hot)}.plain{--c:var(--panel)}.grey{--c:var(--soft)}

body{margin:0 auto;max-width:70rem;padding:1rem 1rem 3rem;background:var(--paper);color:var(--ink);
font:16px/1.5 system-ui,sans-serif;overflow-wrap:anywhere;print-color-adjust:exact}
h1{font-size:1.7rem;margin:.6rem 0 0}h1+p{font-size:.85rem}h2{font-size:1.2rem;margin:2rem 0 .5rem;break-after:avoid}p{margin:.5rem 0}
.lead{background:var(--panel);border-radius:8px;padding:.5rem 1rem;margin:1rem 0}
@media (min-width:40rem){.lead p:has(b){display:grid;grid-template-columns:7.5rem 1fr}}
.soft{color:var(--soft);fill:var(--soft)}.good{color:var(--good)}.bad{color:var(--bad);fill:var(--bad)}
.scroll,pre{overflow-x:auto}pre{background:var(--panel);padding:1rem;border-radius:8px;font-size:.82rem}
.fold>summary{cursor:pointer;color:var(--c0);font-size:.9rem;margin:.3rem 0}

table{border-collapse:collapse;font-size:.9rem;font-variant-numeric:tabular-nums;margin:.5rem 0}
th,td{text-align:left;padding:.25rem 1.1rem .25rem 0;border-bottom:1px solid var(--rule);overflow-wrap:normal}td{white-space:pre}
@media (max-width:30rem){table{font-size:.75rem}th,td{padding-right:.6rem}.lead{font-size:.9rem;padding:.3rem .7rem}}
tbody tr:hover{background:var(--panel)}
@media screen{.table:has(>details:not([open])) .more{display:none}}

.figures{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(100%,24rem),1fr));gap:0 2.5rem}
figure{margin:1rem 0;break-inside:avoid;min-width:0}figcaption{font-weight:600;font-size:.95rem;margin-bottom:.3rem}
.legend{display:flex;flex-wrap:wrap;gap:0 1rem;font-size:.8rem}
.legend i{display:inline-block;width:.75em;height:.75em;border-radius:2px;margin-right:.35em;background:var(--c)}

svg{width:100%;display:block;font-size:13px;fill:var(--ink)}.mid{text-anchor:middle}.end{text-anchor:end}.name{font-weight:600}
.grid{stroke:var(--rule)}.series{fill:var(--c)}.whiskers{stroke:var(--c)}
.line{fill:none;stroke:var(--c);stroke-width:2;stroke-linecap:round;stroke-linejoin:round}.dashes{stroke-dasharray:5 5}
.band{fill-opacity:.2;stroke:var(--c);stroke-opacity:.25}
.objective path{stroke:var(--bad);stroke-width:1.5;stroke-dasharray:2 3}
.objective text{fill:var(--bad);font-size:12px}
.at>path{fill:transparent}.at>g{display:none;pointer-events:none;font-size:11.5px}.at:hover>g{display:inline}
.at g path{stroke:var(--soft)}.at rect{fill:var(--paper);stroke:var(--soft);rx:4px}.at tspan:not(.name,.bad){fill:var(--c)}

.calls{font:12px ui-monospace,Menlo,Consolas,monospace;margin:0 auto}.box rect{fill:var(--c)}.box .frame{fill:none;stroke:var(--soft)}
.box:hover .frame{stroke:var(--c0);stroke-width:2}.box .heavy{stroke:var(--bad);stroke-width:2.5}
.arrow{fill:none;stroke:var(--soft);stroke-width:1.1;marker-end:url(#tip)}marker{fill:var(--soft)}
.calls:has(.box:hover) .arrow{stroke-opacity:.25}

.shares table{width:100%;table-layout:fixed}.shares td{white-space:normal;overflow-wrap:anywhere;padding-right:.6rem}
.shares th:first-child{width:42%}.shares .part{padding-left:1em;color:var(--soft)}
.shares td+td{background:linear-gradient(var(--c),var(--c)) 0 100%/var(--share) 5px no-repeat}

.waterfall{font-size:.8rem;line-height:1.35rem;max-height:44rem;overflow-y:auto}.waterfall summary{display:block;cursor:pointer}
.span{display:grid;grid-template-columns:minmax(0,min(42%,19rem)) minmax(0,1fr) 3.9rem;gap:.4rem;border-bottom:1px solid var(--panel)}
.span:hover{background:var(--panel)}.span>*{white-space:nowrap}.span>:last-child{text-align:right}
.span>:first-child{overflow:hidden;text-overflow:ellipsis;padding-left:calc(var(--depth,0)*min(.7rem,1vw))}
.span>:first-child::before{content:"";display:inline-block;width:.9em;color:var(--soft)}
summary>.span>:first-child::before{content:"▸"}[open]>summary>.span>:first-child::before{content:"▾"}
.track{position:relative}.track i{position:absolute;top:.28rem;height:.8rem;min-width:1px;background:var(--c);border-radius:2px}
.aside .track i{opacity:.4}.ruler{display:flex;justify-content:space-between;color:var(--soft)}
.track .wait,.legend .wait{background:repeating-linear-gradient(135deg,var(--c) 0 1.5px,var(--paper) 1.5px 4px)}
.track .around{top:.55rem;height:.25rem}

@media print{body{font-size:12px;max-width:none}pre{white-space:pre-wrap}.scroll{overflow:visible}td{white-space:normal}
.calls{min-width:0!important}.waterfall{max-height:none}.table>details{display:none}details::details-content{content-visibility:visible}}
)";

}  // namespace headway::report::html
