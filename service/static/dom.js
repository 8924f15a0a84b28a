// Building elements. Strings always become text nodes, never markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes = {}, ...children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, ...rest) => fill(document.createElement(tag), ...rest);
export const svg = (tag, ...rest) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), ...rest);
export const figure = (value, digits = 4) => (value == null ? "–" : value.toPrecision(digits));
