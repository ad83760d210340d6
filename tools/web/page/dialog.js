// SPDX-License-Identifier: GPL-2.0-or-later
// The question before anything that can move a machine.

import {h} from './dom.js';

/**
 * @param {string} question
 * @param {string} verb The label of the button that goes ahead.
 * @param {import('./dom.js').Child[]} details
 * @returns {Promise<boolean>}
 */
export function confirmed(question, verb, ...details) {
	const cancel = h('button', {type: 'button', autofocus: true}, 'Cancel');
	const proceed = h('button', {type: 'button', class: 'danger'}, verb);
	const dialog = h('dialog', {'aria-labelledby': 'question', 'aria-describedby': 'details'},
		h('h2', {id: 'question'}, question), h('div', {id: 'details', class: 'stack'}, ...details),
		h('div', 'tools', cancel, proceed));

	// The second half of a double click was meant for whatever opened the dialog.
	cancel.addEventListener('click', event => event.detail < 2 && dialog.close());
	proceed.addEventListener('click', event => event.detail < 2 && dialog.close('yes'));
	document.body.append(dialog);
	dialog.showModal();
	return new Promise(resolve => dialog.addEventListener('close', () => {
		dialog.remove();
		resolve(dialog.returnValue === 'yes');
	}));
}

export function cancelDialogs() {
	document.querySelectorAll('dialog').forEach(dialog => dialog.close());
}
