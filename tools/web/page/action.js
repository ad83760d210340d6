// SPDX-License-Identifier: GPL-2.0-or-later
// Buttons that do one thing at a time, and the place where they tell the outcome.

import {Refusal} from './api.js';
import {fill, h, lines, notice} from './dom.js';

/** @typedef {() => Promise<import('./dom.js').Child | void>} Work Its result is shown; a string as a success. */

/** @param {unknown} error */
export function failure(error) {
	if (!(error instanceof Refusal))
		throw error;
	return notice('bad', error.message, lines(error.reasons));
}

/**
 * @param {string} label
 * @param {() => void} act
 * @param {import('./dom.js').Attributes} attributes
 */
export function button(label, act, attributes = {}) {
	const element = h('button', {type: 'button', ...attributes}, label);

	element.addEventListener('click', act);
	return element;
}

/**
 * A write that fails after its view has been left must not fail unseen.
 * @param {Refusal} error
 */
function tellLate(error) {
	const element = notice('bad', h('strong', '', 'What you sent from the last view has failed. '), error.message, ' ',
		button('Close', () => element.remove(), {class: 'link'}));

	/** @type {HTMLElement} */ (document.getElementById('late')).append(element);
}

// Its buttons exclude each other, so that an outcome belongs to the last click.
export class Actions {
	constructor() {
		this.outcome = h('div', {class: 'outcome', role: 'status'});
		this.isBusy = false;
	}

	/**
	 * @param {HTMLElement} control It is not disabled meanwhile, for that would take the focus away.
	 * @param {Work} work
	 */
	async run(control, work) {
		if (this.isBusy)
			return;
		this.isBusy = true;
		control.setAttribute('aria-busy', 'true');
		fill(this.outcome);
		try {
			const result = await work();

			fill(this.outcome, typeof result === 'string' ? notice('good', result) : result || null);
		} catch (error) {
			fill(this.outcome, failure(error));
			if (!this.outcome.isConnected && error instanceof Refusal && error.isOfCommand)
				tellLate(error);
		} finally {
			this.isBusy = false;
			control.removeAttribute('aria-busy');
		}
	}

	/**
	 * @param {string} label
	 * @param {Work} work
	 * @param {import('./dom.js').Attributes} attributes
	 */
	button(label, work, attributes = {}) {
		const element = h('button', {type: 'button', ...attributes}, label);

		element.addEventListener('click', event => {
			event.preventDefault();
			if (event.detail < 2)
				this.run(element, work);
		});
		return element;
	}

	/**
	 * A button that asks for files.
	 * @param {string} label
	 * @param {(files: File[]) => ReturnType<Work>} work
	 * @param {import('./dom.js').Attributes} attributes Of the file input.
	 */
	picker(label, work, attributes) {
		const chooser = h('input', {type: 'file', hidden: true, ...attributes});
		const element = button(label, () => this.isBusy || chooser.click(), {disabled: chooser.disabled});

		chooser.addEventListener('change', () => {
			const files = [...chooser.files || []];

			chooser.value = '';
			if (files.length)
				this.run(element, () => work(files));
		});
		return h('span', '', element, chooser);
	}
}
