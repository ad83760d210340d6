// SPDX-License-Identifier: GPL-2.0-or-later
// NMT commands and firmware.

import {Actions} from './action.js';
import {command} from './api.js';
import {confirmed} from './dialog.js';
import {card, field, h, input, notice, setText, terms} from './dom.js';
import {on} from './live.js';
import {may, whyNot} from './session.js';
import {count} from './words.js';

const COMMANDS = [
	['start', 'Start', 'It takes outputs from the PLC and sends its inputs. The machine may move.'],
	['preop', 'Pre-operational', 'Its inputs and outputs stop. Its objects can still be read and written.'],
	['stop', 'Stop', 'Its inputs and outputs stop, and it answers no read or write until it is started or reset.'],
	['reset', 'Reset', 'It restarts as after power-on, and loses what it has not stored. ' +
		'If it is in the configuration, the gateway then starts it again.'],
	['reset-comm', 'Reset communication', 'Its inputs and outputs stop, and its communication starts anew. ' +
		'If it is in the configuration, the gateway then starts it again.'],
];

/** @param {import('./node.js').Target} target */
export function nmtCard(target) {
	const actions = new Actions();
	const buttons = COMMANDS.map(([name, label, effect]) => actions.button(label, async () => {
		if (!await confirmed(`Send "${label}" to node ${target.node}?`, 'Send',
			terms([['To', target.title()], ['Command', label]]), notice('warn', effect)))
			return null;
		await command('POST', `${target.path}/nmt`, {json: {command: name}});
		return `"${label}" has been sent.`;
	}, {disabled: !may('operator')}));

	return card('Commands (NMT)', h('div', 'tools', ...buttons), whyNot('operator', 'A command'), actions.outcome);
}

/** @param {import('./node.js').Target} target */
export function firmwareCard(target) {
	const actions = new Actions();
	const disabled = !may('admin');
	const softwareId = input('software', {disabled, placeholder: 'Such as 0x0102'});
	const bar = h('progress', {'aria-label': 'Firmware download'});
	const words = h('span', 'hint');
	const progress = h('div', {class: 'stack tight', hidden: true}, bar, words);

	/** @param {File[]} files */
	async function download([file]) {
		const id = softwareId.value.trim();

		if (!await confirmed(`Replace the firmware of node ${target.node}?`, 'Replace firmware',
			terms([['Device', target.title()], ['File', `${file.name}, ${count(file.size, 'byte')}`],
				['Software ID', id || 'not checked']]),
			notice('warn', 'The device stops, and its program is erased first. Keep it powered until the end. ',
				'A wrong file can leave it unusable.')))
			return null;
		bar.removeAttribute('value');
		setText(words, 'Stopping and erasing the program…');
		progress.hidden = false;
		await command('PUT', `${target.path}/firmware${id && `?software_id=${encodeURIComponent(id)}`}`, {file})
			.finally(() => progress.hidden = true);
		return 'The device has taken the firmware.';
	}

	on('progress', target.signal, ({network, node, done, total}) => {
		if (network !== target.network || node !== target.node || !total)
			return;
		bar.value = done / total;
		setText(words, done < total ? `${done.toLocaleString('en')} of ${count(total, 'byte')}`
			: 'Waiting for the device to start its program…');
	});
	return card('Firmware', h('div', 'tools', field('Software ID to expect (optional)', softwareId),
		actions.picker('Choose a file…', download, {name: 'firmware', disabled})),
	whyNot('admin', 'Firmware'), progress, actions.outcome);
}
