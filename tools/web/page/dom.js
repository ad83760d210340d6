// SPDX-License-Identifier: GPL-2.0-or-later
// Elements are made here alone, and a string always becomes a text node.

/** @typedef {Node | string | null | undefined | false} Child */
/** @typedef {Record<string, string | number | boolean>} Attributes */
/** @typedef {'good' | 'warn' | 'bad' | 'busy' | 'idle'} Tone */

/**
 * @param {Child[]} children
 * @returns {(Node | string)[]}
 */
function present(children) {
	return /** @type {(Node | string)[]} */ (children.filter(Boolean));
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string | Attributes} attributes A string is the class.
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function h(tag, attributes = '', ...children) {
	const element = document.createElement(tag);

	if (typeof attributes !== 'string') {
		for (const [name, value] of Object.entries(attributes)) {
			if (value !== false)
				element.setAttribute(name, value === true ? '' : String(value));
		}
	} else if (attributes) {
		element.className = attributes;
	}
	element.append(...present(children));
	return element;
}

/**
 * @param {Element} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
	element.replaceChildren(...present(children));
}

/**
 * Leaves an equal text alone, so that a selection in it lasts.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
	if (element.textContent !== text)
		element.textContent = text;
}

/** @type {WeakMap<Element, string>} */
const drawn = new WeakMap();

/**
 * Builds the content anew only if what it shows has changed.
 * @param {Element} element
 * @param {unknown} facts
 * @param {() => Child[]} build
 */
export function redraw(element, facts, build) {
	const key = JSON.stringify(facts);

	if (drawn.get(element) !== key) {
		drawn.set(element, key);
		fill(element, ...build());
	}
}

/**
 * @template T
 * @typedef {{element: HTMLElement, update?: (item: T) => void}} Row
 */

/**
 * Keeps one child for each item. A child that stays is not touched, and so keeps the focus.
 * @template T
 * @param {HTMLElement} parent
 * @param {(item: T) => string | number} keyOf
 * @param {(item: T) => Row<T>} make
 * @returns {(items: T[]) => void}
 */
export function keyed(parent, keyOf, make) {
	/** @type {Map<string | number, Row<T>>} */
	const rows = new Map();

	return items => {
		const keys = new Set(items.map(keyOf));

		for (const [key, row] of rows) {
			if (!keys.has(key)) {
				row.element.remove();
				rows.delete(key);
			}
		}
		let next = parent.firstElementChild;
		for (const item of items) {
			const row = rows.get(keyOf(item)) || make(item);

			rows.set(keyOf(item), row);
			if (row.update)
				row.update(item);
			if (row.element === next)
				next = next.nextElementSibling;
			else
				parent.insertBefore(row.element, next);
		}
	};
}

/**
 * @param {string} title
 * @param {Child[]} children
 */
export function card(title, ...children) {
	return h('section', {class: 'card', 'aria-label': title}, h('h2', '', title), ...children);
}

/**
 * @param {string} title
 * @param {Child[]} tools
 */
export function heading(title, ...tools) {
	return h('div', 'heading', h('h1', '', title), h('div', 'tools', ...tools));
}

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export function field(label, control) {
	return h('label', 'field', h('span', '', label), control);
}

/**
 * @param {string} name
 * @param {Attributes} more
 */
export function input(name, more = {}) {
	return h('input', {name, autocomplete: 'off', autocapitalize: 'off', spellcheck: 'false', ...more});
}

/**
 * @param {string} name
 * @param {string[][]} options Each is a value and its label.
 */
export function select(name, options) {
	return h('select', {name}, ...options.map(([value, label]) => h('option', {value}, label)));
}

/**
 * Each tone has a sign of its own beside its colour.
 * @param {Tone} tone
 * @param {string} text
 */
export function badge(tone, text) {
	return h('span', `badge ${tone}`, text);
}

/**
 * @param {Tone} tone
 * @param {Child[]} children
 */
export function notice(tone, ...children) {
	return h('div', `notice ${tone}`, h('div', '', ...children));
}

/** @param {[string, Child][]} pairs */
export function terms(pairs) {
	return h('dl', 'terms', ...pairs.flatMap(([name, value]) => [h('dt', '', name), h('dd', '', value)]));
}

/** @param {string[]} texts */
export function lines(texts) {
	return texts.length > 0 && h('ul', {class: 'lines', tabindex: 0}, ...texts.map(text => h('li', '', text)));
}

/**
 * @param {string[]} columns
 * @param {HTMLElement} body
 * @param {string} kind
 */
export function table(columns, body, kind = '') {
	const head = h('thead', '', h('tr', '', ...columns.map(name => h('th', {scope: 'col'}, name))));

	return h('div', 'scroll', h('table', kind, head, body));
}

/** @param {Child[]} cells */
export function tableRow(...cells) {
	return h('tr', '', ...cells.map(cell => h('td', '', cell)));
}

/**
 * @param {string} name
 * @param {Blob} content
 */
export function save(name, content) {
	const url = URL.createObjectURL(content);

	h('a', {href: url, download: name}).click();
	setTimeout(() => URL.revokeObjectURL(url), 60000);
}
