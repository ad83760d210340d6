// SPDX-License-Identifier: GPL-2.0-or-later
// The first steps of a set-up: the devices on the bus, their files, and a proposal for them.

import {Actions} from './action.js';
import {command, request} from './api.js';
import {confirmed} from './dialog.js';
import {badge, card, field, h, input, keyed, lines, notice, redraw, table, tableRow, terms} from './dom.js';
import {draft, edit, followDraft, inTurn, load} from './draft.js';
import {allNetworks, follow, live} from './live.js';
import {nodeIds, scan, scanned, scans} from './scan.js';
import {clock, count, hex} from './words.js';

/** @param {Api.Network} network */
function freeId(network) {
	const taken = [...nodeIds(network), network.node_id];
	let id = 1;

	while (taken.includes(id))
		id++;
	return id > 127 ? '' : String(id);
}

/** @param {Api.Network} first */
function networkPart(first) {
	const number = first.network;
	const actions = new Actions();
	const id = input('new-node', {type: 'number', min: 1, max: 127});
	const [title, found] = [h('h3', '', `Network ${number}`), h('div', 'outcome short')];
	const now = () => live.networks.get(number) || first;
	let isTyped = false;

	async function assign() {
		const node = id.valueAsNumber;

		if (!id.value || !id.validity.valid)
			return notice('warn', 'A node-ID is a number from 1 to 127.');
		if (!await confirmed(`Give node-ID ${node} to a new device?`, 'Give node-ID',
			terms([['Network', String(number)], ['Node-ID', String(node)]]),
			notice('warn', 'One device that has no node-ID takes this one, and stores it. If several have none, ',
				'the one with the lowest identity does. If the configuration has this node, the device is started.')))
			return null;
		/** @type {Api.Device} */
		const device = await command('POST', `/networks/${number}/lss`, {json: {node}});

		isTyped = false;
		await scan(now()).catch(() => null);
		return `The device with serial number ${device.serial} is now node ${device.node}.`;
	}

	/** @param {Api.Network} network */
	function update(network) {
		const last = scans.get(number);

		title.hidden = live.networks.size < 2;
		if (!isTyped && document.activeElement !== id)
			id.value = last ? freeId(network) : '';
		redraw(found, last ? last.time : 0, () => !last ? [] : [last.devices.length
			? table(['Node', `Name, as of ${clock(last.time)}`, 'Vendor', 'Product', 'Serial'], h('tbody', '',
				...scanned(number).map(each => tableRow(String(each.node), each.name || '–', hex(each.vendor_id, 1),
					hex(each.product_code, 1), each.serial === null ? '–' : String(each.serial)))))
			: h('p', 'empty', 'No device answers.')]);
	}

	id.addEventListener('input', () => isTyped = true);
	return {update, element: h('div', 'stack', title,
		h('div', 'tools', actions.button('Scan the bus', () => scan(now())), h('span', 'grow'),
			h('form', 'tools', field('Node-ID', id),
				actions.button('Number a new device…', assign, {type: 'submit'}))),
		actions.outcome, found)};
}

/** @param {AbortSignal} signal */
export function devicesCard(signal) {
	const parts = h('div', 'stack');
	const setParts = keyed(parts, each => each.network, networkPart);

	follow(['networks', 'scan'], signal, () => setParts(allNetworks()));
	return card('1. Find the devices', h('p', 'hint', 'A scan only reads. A device that has no node-ID and no ',
		'switches for one does not answer until you number it (LSS).'), parts);
}

/** @param {AbortSignal} signal */
export function filesCard(signal) {
	const actions = new Actions();
	const list = h('div', 'outcome short');
	const pathOf = (/** @type {string} */ name) => `/setup/files/${encodeURIComponent(name)}`;

	/** @param {File[]} files */
	async function upload(files) {
		/** @type {string[]} */
		const refused = [];

		for (const file of files) {
			await inTurn(() => request('PUT', pathOf(file.name), {file})).catch(
				error => refused.push([`${file.name}: ${error.message}`, ...error.reasons].join(' ')));
		}
		await load('keep');
		if (refused.length)
			return notice('bad', `${count(refused.length, 'file was', 'files were')} refused.`, lines(refused));
		return `${count(files.length, 'file has', 'files have')} been uploaded.`;
	}

	/** @param {string} name */
	async function remove(name) {
		if (!await confirmed('Delete this device file?', 'Delete', terms([['File', name]])))
			return null;
		await inTurn(() => request('DELETE', pathOf(name)));
		await load('keep');
		return 'The file is deleted.';
	}

	followDraft(signal, () => {
		const files = draft.setup ? draft.setup.files : [];

		redraw(list, files, () => [files.length > 0 && table(['File', 'Size', 'Use'], h('tbody', '', ...files.map(
			({name, size, is_used}) => tableRow(name, `${Math.ceil(size / 1000)} kB`, is_used ? badge('good', 'In use')
				: actions.button('Delete…', () => remove(name), {class: 'link', 'aria-label': `Delete ${name}`})))))]);
	});
	return card('2. Upload their files', h('p', 'hint', "Each maker offers an EDS or XDD file that names the device's ",
		'objects. A device works without one, but with fewer names and checks.'),
	h('div', 'tools', actions.picker('Upload device files…', upload,
		{name: 'device-files', multiple: true, accept: '.eds,.xdd,.dcf,.xdc'})), actions.outcome, list);
}

export function proposeCard() {
	const actions = new Actions();

	async function propose() {
		const {text} = draft;
		/** @type {{text: string, warnings: string[]}} */
		const proposal = await inTurn(() => request('POST', '/setup/propose', {json: {text}}));

		if (draft.text !== text)
			return notice('warn', 'You have changed the draft meanwhile, so it is left as it is. Propose again.');
		if (proposal.text !== text)
			edit(proposal.text);
		return notice(proposal.warnings.length ? 'warn' : 'good', proposal.text === text ? 'There is nothing to add.'
			: 'The proposal is in the draft. Read its output lines: one that the PLC does not write is sent as 0.',
		lines(proposal.warnings));
	}

	return card('3. Get a proposal', h('p', 'hint', 'The gateway reads each new device, and adds it to the draft with ',
		'its usual inputs and outputs. No present address changes.'),
	h('div', 'tools', actions.button('Propose', propose)), actions.outcome);
}
