// SPDX-License-Identifier: GPL-2.0-or-later
// A long table, of which only one page is in the document.

import {button} from './action.js';
import {h, keyed, setText, table} from './dom.js';

/** @template T */
export class PagedTable {
	/**
	 * @param {object} form
	 * @param {string} form.kind The table's class.
	 * @param {string[]} form.columns
	 * @param {number} form.size
	 * @param {(item: T) => string | number} form.key
	 * @param {(item: T) => import('./dom.js').Row<T>} form.row
	 */
	constructor({kind, columns, size, key, row}) {
		const body = h('tbody');

		/** @type {T[]} */
		this.items = [];
		this.first = 0;
		this.size = size;
		this.setRows = keyed(body, key, row);
		this.table = table(columns, body, kind);
		this.empty = h('p', 'empty');
		this.range = h('span', 'hint');
		this.back = button('Previous', () => this.turn(-size));
		this.on = button('Next', () => this.turn(size));
		this.pager = h('div', 'pager', this.range, this.back, this.on);
		this.element = h('div', 'paged', this.table, this.empty, this.pager);
		this.draw();
	}

	/**
	 * @param {T[]} items
	 * @param {string} ifEmpty
	 */
	show(items, ifEmpty) {
		this.items = items;
		if (this.first >= items.length)
			this.rewind();
		setText(this.empty, ifEmpty);
		this.draw();
	}

	/**
	 * Each change of a control shows the first page of what then fits.
	 * @param {HTMLElement[]} controls
	 * @param {() => void} filter
	 */
	filterBy(controls, filter) {
		for (const control of controls) {
			control.addEventListener('input', () => {
				this.rewind();
				filter();
			});
		}
	}

	rewind() {
		this.first = 0;
		this.table.scrollTop = 0;
	}

	/** @param {number} step */
	turn(step) {
		if (this.first + step >= 0 && this.first + step < this.items.length) {
			this.first += step;
			this.table.scrollTop = 0;
			this.draw();
		}
	}

	draw() {
		const total = this.items.length;
		const end = Math.min(this.first + this.size, total);

		this.setRows(this.items.slice(this.first, end));
		this.table.hidden = total === 0;
		this.empty.hidden = total > 0;
		this.pager.hidden = total <= this.size;
		setText(this.range, `${this.first + 1} to ${end} of ${total}`);
		this.back.setAttribute('aria-disabled', String(this.first === 0));
		this.on.setAttribute('aria-disabled', String(end === total));
	}
}
