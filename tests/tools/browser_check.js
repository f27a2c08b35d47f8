// Inspects the report in each frame of the page that it is in, and writes what is wrong into #faults.
"use strict";

/** @param {DOMRect} a @param {DOMRect} b @returns {boolean} */
function overlap(a, b) {
  return a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1;
}

/** @param {Window} view @param {(fault: string) => void} report @returns {void} */
function inspect(view, report) {
  const page = view.document;
  /** @param {string} selector @returns {Element[]} */
  const all = (selector) => [...page.querySelectorAll(selector)];
  if (all(".lead").length !== 1) report("has no lead");
  if (all("script, img, iframe, object, embed, link, a, [src], [href], [onerror], [onload]").length > 0)
    report("has an element that runs or loads something");
  if (view.performance.getEntriesByType("resource").length > 0) report("loads another file");
  if (all(".more").some((rows) => rows.getBoundingClientRect().height > 0)) report("shows folded rows");
  for (const fold of all("details")) fold.setAttribute("open", "");
  if (all(".more").some((rows) => rows.getBoundingClientRect().height === 0)) report("cannot unfold a table");
  if (page.documentElement.scrollWidth > page.documentElement.clientWidth) report("is too wide");
  for (const chart of all("svg:has(.at)")) {
    chart.scrollIntoView({block: "center"});
    const {x, y, width, height} = chart.getBoundingClientRect();
    const readout = page.elementFromPoint(x + width / 2, y + height / 2)?.closest(".at")?.querySelector("text");
    if (!/\d/.test(readout?.textContent ?? "")) report(`has no values under the pointer in ${chart.ariaLabel}`);
  }
  const frames = all(".box .frame").map((frame) => frame.getBoundingClientRect());
  if (frames.length === 0) report("has no diagram");
  if (frames.some((a, i) => frames.slice(0, i).some((b) => overlap(a, b)))) report("has boxes that overlap");
  for (const line of all(".box > g")) {
    const [name, value] = [...line.querySelectorAll("text")].map((text) => text.getBoundingClientRect());
    if (overlap(name, value) || name.right > line.querySelector("rect").getBoundingClientRect().right)
      report(`has no room for ${line.querySelector("text").textContent}`);
  }
}

addEventListener("load", () => {
  /** @type {string[]} */
  const faults = [];
  const frames = document.querySelectorAll("iframe");
  for (const frame of frames) inspect(frame.contentWindow, (fault) => faults.push(`${frame.title} ${fault}`));
  document.getElementById("faults").textContent = `${faults.length} faults in ${frames.length} views\n${faults.join("\n")}`;
});
