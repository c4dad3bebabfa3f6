// The links from one frame's page to those of its neighbours.

import { create } from "report/dom.js";

/**
 * A frame that has failed has no page, so its link leads to its row of the overview, which tells why. A page on the
 * disk cannot ask whether a file exists, but it can try to load a picture that every finished frame has.
 */
export function linkNeighbours() {
  for (const link of document.querySelectorAll("a")) {
    const { picture, row } = link.dataset;
    if (!picture || !row) continue;
    link.addEventListener("click", (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      create("img", { onload: () => location.assign(link.href), onerror: () => location.assign(row), src: picture });
    });
  }
}
