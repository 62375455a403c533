"use strict";
// What every page does: save a figure, follow a link to a heading, and print whole.

function save(svg, name) {
  const text = new XMLSerializer().serializeToString(svg);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
  link.download = `${document.body.dataset.stem}_${name}`.replace(/[^\p{L}\p{N}]+/gu, "_") + ".svg";
  link.click();
}

for (const figure of document.querySelectorAll("figure[data-name]")) {
  const button = figure.querySelector("button");
  button.hidden = false;
  button.onclick = () => save(figure.querySelector("svg"), figure.dataset.name);
}

// The address holds the map's view, so a link to a heading must leave it alone.
for (const link of document.querySelectorAll("a[href^='#']")) {
  link.onclick = (event) => {
    event.preventDefault();
    document.querySelector(link.hash).scrollIntoView();
  };
}

let closed = [];
window.onbeforeprint = () => {
  closed = [...document.querySelectorAll("details:not([open])")];
  for (const one of closed) one.open = true;
};
window.onafterprint = () => closed.forEach((one) => (one.open = false));
