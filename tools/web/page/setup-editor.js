// SPDX-License-Identifier: GPL-2.0-or-later
// The text of the draft.

import {Actions, button} from './action.js';
import {confirmed} from './dialog.js';
import {badge, card, h, redraw, setText} from './dom.js';
import {draft, edit, followDraft, isEdited, load, type} from './draft.js';

/** @param {AbortSignal} signal */
export function editorCard(signal) {
	const actions = new Actions();
	const area = h('textarea', {name: 'text', 'aria-label': 'The configuration', spellcheck: 'false', wrap: 'off',
		autocapitalize: 'off', autocomplete: 'off'});
	const gutter = h('pre', {'aria-hidden': 'true'});
	const [path, state] = [h('code', 'hint'), h('span', 'grow')];
	const undo = button('Undo last step', () => {
		if (draft.before !== null) {
			edit(draft.before);
			draft.before = null;
			draw();
		}
	});
	const discard = actions.button('Discard draft…', async () => {
		if (isEdited() && await confirmed('Discard the draft?', 'Discard',
			h('p', '', "Your changes are lost, and the gateway's present file is shown.")))
			await load('discard');
	});

	function draw() {
		const total = draft.text.split('\n').length;

		if (area.value !== draft.text)
			area.value = draft.text;
		redraw(gutter, total, () => [Array.from({length: total}, (_, n) => n + 1).join('\n')]);
		gutter.scrollTop = area.scrollTop;
		setText(path, draft.setup ? draft.setup.path : '');
		redraw(state, isEdited(), () => [isEdited() ? badge('warn', 'Not applied') : badge('idle', 'No edits')]);
		undo.setAttribute('aria-disabled', String(draft.before === null));
		discard.setAttribute('aria-disabled', String(!isEdited()));
	}

	/** @param {number} line */
	function jump(line) {
		const rows = area.value.split('\n');
		const start = rows.slice(0, line - 1).reduce((sum, row) => sum + row.length + 1, 0);

		area.focus();
		area.setSelectionRange(start, start + (rows[line - 1] || '').length);
		area.scrollTo(0, (line - 0.5) * parseFloat(getComputedStyle(area).lineHeight) - area.clientHeight / 2);
		area.scrollIntoView({block: 'nearest'});
	}

	area.addEventListener('input', () => type(area.value));
	area.addEventListener('scroll', () => gutter.scrollTop = area.scrollTop);
	followDraft(signal, draw);
	return {jump, element: card('5. Edit the draft', path, h('div', 'editor', gutter, area),
		h('div', 'tools middle', state, undo, discard), actions.outcome)};
}
