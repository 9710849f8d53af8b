// What test_report_browser.py asks of the laid-out page.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const box = element => element.getBoundingClientRect();
const words = element => element.innerText.replace(/\s+/g, " ");

const undrawn = () => all("img").filter(x => !x.naturalWidth || x.width < 280 || x.height < 60).map(x => x.alt);

const deadLinks = () => all("a").map(a => a.getAttribute("href")).filter(x => !document.getElementById(x.slice(1)));

// Text and boxes that leave the page or their card. A table may scroll within its frame, but not on paper.
function overflowing() {
  const page = document.documentElement.clientWidth, range = document.createRange();
  return all("body *").filter(x => {
    const frame = x.parentElement.closest(".scroll"), card = x.parentElement.closest("article");
    if (frame && getComputedStyle(frame).overflowX === "auto") return false;
    const texts = [...x.childNodes].filter(node => node.nodeType === Node.TEXT_NODE);
    const right = Math.max(box(x).right, ...texts.map(node => (range.selectNode(node), box(range).right)));
    return right > (card ? box(card).right : page) + 1;
  }).map(x => `${x.tagName}.${x.className}: ${x.textContent.trim().slice(0, 50)}`).slice(0, 10);
}

// The statement or value that is next above the warning that begins with `start`, and the pixels between them.
function above(root, start) {
  const list = all(".warnings li", root).find(x => x.innerText.startsWith(start)).parentElement;
  const before = all(".line, .value", root).filter(x => box(x).top < box(list).top);
  const own = list.parentElement.matches(".values") ? before.slice(-1) : before.slice(before.findLastIndex(x => x.matches(".line")));
  return {text: own.map(words).join(" "), gap: box(list).top - box(own.at(-1)).bottom};
}

// An image has no DOM, so a copy of its SVG is laid out in the page.
function inspect(uri) {
  const source = new TextDecoder().decode(Uint8Array.from(atob(uri.split(",")[1]), x => x.charCodeAt(0)));
  const svg = document.body.appendChild(new DOMParser().parseFromString(source, "image/svg+xml").documentElement);
  const texts = all("text", svg).map(x => ({text: x.textContent, at: box(x), tilted: /rotate\(-45/.test(x.getAttribute("transform"))}));
  const frame = box(svg), faults = [], slack = 3; // a line's box is taller than its letters
  for (const axis of all("[id^='matplotlib.axis']", svg)) {
    const ticks = all("[id*=tick] text", axis).map(x => x.textContent);
    const numeric = ticks.length > 0 && ticks.every(x => /^[-\u2212]?[\d.]+(e-?\d+)?$/.test(x));
    if (numeric && !axis.querySelector(":scope > [id^=text] text")) faults.push(`no label: ${ticks.join(" ")}`);
  }
  if (!svg.querySelector("[id^='matplotlib.axis'] > [id^=text] text")) faults.push("no axis has a label");
  texts.forEach(({text, at, tilted}, i) => {
    const outside = Math.max(frame.left - at.left, at.right - frame.right, frame.top - at.top, at.bottom - frame.bottom);
    if (outside > slack) faults.push(`cut off: ${text}`);
    for (const other of texts.slice(i + 1).filter(x => !(x.tilted && tilted))) {
      const across = Math.min(at.right, other.at.right) - Math.max(at.left, other.at.left);
      const down = Math.min(at.bottom, other.at.bottom) - Math.max(at.top, other.at.top);
      if (Math.min(across, down) > slack) faults.push(`overlap: ${text}, ${other.text}`);
    }
  });
  svg.remove();
  return {texts: texts.map(x => x.text), faults};
}

const figures = () => all("img").map(x => ({alt: x.alt, ...inspect(x.src)}));
