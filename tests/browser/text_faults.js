// List the text within an element that is cut off, or that lies on other text.
(root) => {
  const SLACK = 1.5;
  const faults = [];
  const boxes = [];
  const isShown = (node) => node.checkVisibility({ visibilityProperty: true });
  const isInView = (node) => {
    const { left, top } = node.closest(".bqplot").getBoundingClientRect();
    return node.closest(".bqplot").contains(document.elementFromPoint(left + 20, top + 20));
  };

  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode;
    const text = node.data.trim();
    if (!text || !isShown(node.parentElement) || node.parentElement.closest("select")) continue;
    // bqplot lays a chart out only once it is in view.
    if (node.parentElement.closest(".bqplot") && !isInView(node.parentElement)) continue;
    const range = document.createRange();
    range.selectNodeContents(node);
    for (let { left, right, top, bottom } of range.getClientRects()) {
      for (let parent = node.parentElement; root.contains(parent); parent = parent.parentElement) {
        const { overflowX, overflowY } = getComputedStyle(parent);
        const frame = parent.getBoundingClientRect();
        const clips = (overflow) => parent === root || overflow !== "visible";
        const scrolls = (overflow) => overflow === "auto" || overflow === "scroll";
        if (right <= left || bottom <= top) break;
        // What can be scrolled to is not cut off. Only the table of rows may scroll sideways.
        const isWide = left < frame.left - SLACK || right > frame.right + SLACK;
        if (isWide && clips(overflowX) && !parent.matches(".somlens-selected-rows > *")) faults.push(text);
        const isHigh = top < frame.top - 2 * SLACK || bottom > frame.bottom + 2 * SLACK;
        if (isHigh && clips(overflowY) && !scrolls(overflowY)) faults.push(text);
        if (clips(overflowX)) [left, right] = [Math.max(left, frame.left), Math.min(right, frame.right)];
        if (clips(overflowY)) [top, bottom] = [Math.max(top, frame.top), Math.min(bottom, frame.bottom)];
      }
      boxes.push({ node, text, left, right, top, bottom });
    }
  }

  const pen = document.createElement("canvas").getContext("2d");
  for (const field of root.querySelectorAll("select:not([multiple]), input[type=text]")) {
    const isList = field.matches("select");
    const text = isList ? (field.selectedOptions[0]?.text ?? "") : field.value;
    const { fontWeight, fontSize, fontFamily } = getComputedStyle(field);
    pen.font = `${fontWeight} ${fontSize} ${fontFamily}`;
    const room = field.clientWidth - (isList ? 22 : 0);
    if (isShown(field) && pen.measureText(text).width > room + SLACK) faults.push(text);
  }

  const overlaps = boxes.flatMap((one, index) =>
    boxes
      .slice(0, index)
      .filter((other) => other.node !== one.node)
      .filter((other) => Math.min(one.right, other.right) - Math.max(one.left, other.left) > SLACK)
      .filter((other) => Math.min(one.bottom, other.bottom) - Math.max(one.top, other.top) > 4)
      .map((other) => `“${one.text}” lies on “${other.text}”`),
  );
  return [...new Set(faults.map((text) => `“${text}” is cut off`)), ...overlaps];
}
