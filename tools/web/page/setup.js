// SPDX-License-Identifier: GPL-2.0-or-later

import {button, failure} from './action.js';
import {fill, h, heading} from './dom.js';
import {draft, load} from './draft.js';
import {isOnline, on} from './live.js';
import {whyNot} from './session.js';
import {applyCard, backupCard} from './setup-apply.js';
import {devicesCard, filesCard, proposeCard} from './setup-devices.js';
import {editorCard} from './setup-editor.js';
import {mappingCard} from './setup-mapping.js';

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 */
export function showSetup(root, signal) {
	const locked = whyNot('admin', 'Seeing or changing the set-up');
	const [problem, body] = [h('div', 'stack outcome'), h('div', 'halves')];

	function build() {
		const editor = editorCard(signal);

		fill(body, h('div', 'stack', devicesCard(signal), filesCard(signal), proposeCard(), mappingCard(signal)),
			h('div', 'stack', editor.element, applyCard(signal, editor.jump), backupCard(signal)));
	}

	async function start() {
		try {
			await load('keep');
			fill(problem);
		} catch (error) {
			fill(problem, failure(error), h('div', 'tools', button('Try again', start)));
		}
		if (draft.setup && !signal.aborted && !body.hasChildNodes())
			build();
	}

	root.append(heading('Set-up',
		!locked && h('span', 'hint', 'Steps 3 to 5 only change a draft. The machine gets it in step 6.')));
	if (locked) {
		root.append(h('section', 'card', locked));
		return;
	}
	root.append(problem, body);
	on('link', signal, () => isOnline() && start());
	start();
}
