// Building the page. Strings always become text nodes, so a name can never become markup.

export const byId = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Leaves an unchanged node alone, so that frequent updates cost no layout and spoil no selection. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Keeps one child of `parent` for each item, in order. Rows outlive updates, so a click on one is never lost. */
export function syncRows(parent, items, keyOf, create, update) {
  const old = new Map([...parent.children].map((row) => [row.dataset.key, row]));
  items.forEach((item, index) => {
    const key = String(keyOf(item));
    const row = old.get(key) ?? create(item);
    if (!old.delete(key)) row.dataset.key = key;
    if (parent.children[index] !== row) parent.insertBefore(row, parent.children[index] ?? null);
    update?.(row, item);
  });
  old.forEach((row) => row.remove());
}

/** Lets a row be chosen by pointer or by keyboard. */
export function choosable(node, choose) {
  node.tabIndex = 0;
  node.onclick = choose;
  node.onkeydown = (event) => event.key === "Enter" && choose();
  return node;
}
