// SPDX-License-Identifier: GPL-2.0-or-later
// What a device says about itself, and the state of a drive.

import {Actions} from './action.js';
import {Refusal, get, ignoreRefusal} from './api.js';
import {badge, card, h, redraw, setText, terms} from './dom.js';
import {follow, live} from './live.js';
import {capital, hex} from './words.js';

const DRIVE = 402;
const POLL_MS = 1000;

/** @type {Record<number, string>} */
const PROFILES = {401: 'I/O module', 402: 'drive', 404: 'measuring device', 406: 'encoder', 410: 'inclinometer'};

/** @type {Record<string, [import('./dom.js').Tone, string]>} */
const DRIVE_STATES = {
	'not ready to switch on': ['busy', 'The drive is testing itself.'],
	'switch on disabled': ['idle', 'The power stage is off. Controlword 6 makes it ready.'],
	'ready to switch on': ['idle', 'The power stage is off. Controlword 7 switches it on.'],
	'switched on': ['idle', 'The motor does not follow yet. Controlword 15 enables it.'],
	'operation enabled': ['good', 'The motor follows its targets.'],
	'quick stop active': ['warn', 'The drive brakes, or holds after a quick stop.'],
	'fault reaction active': ['bad', 'The drive has a fault, and is stopping.'],
	'fault': ['bad', 'See its emergencies. When the cause is gone, a rising bit 7 of the controlword resets it.'],
};

const FIELDS = [
	['Device type', '1000:00', 'u32'],
	['Name', '1008:00', 'vs'],
	['Vendor-ID', '1018:01', 'u32'],
	['Product code', '1018:02', 'u32'],
	['Revision', '1018:03', 'u32'],
	['Serial number', '1018:04', 'u32'],
];

/**
 * @param {string} object
 * @param {Api.Reading} reading
 */
function spell(object, reading) {
	const number = Number(reading.value);

	if (object === '1008:00')
		return String(reading.value);
	if (object === '1018:04')
		return reading.text;
	return hex(number) + (object === '1000:00' && PROFILES[number & 0xffff] ? `, ${PROFILES[number & 0xffff]}` : '');
}

/**
 * @param {import('./node.js').Target} target
 * @param {HTMLElement} body
 */
function watchDrive({network, node, path, canAnswer, signal}, body) {
	/** @returns {Promise<{state?: string, text: string} | undefined>} */
	async function statusword() {
		const mapped = (live.values.get(network) || []).find(
			value => value.node === node && value.object === '6041:00' && value.state && value.fresh);

		if (mapped || !canAnswer())
			return mapped;
		/** @type {Api.Reading} */
		const reading = await get(`${path}/objects/6041:00?type=u16`, signal);

		return {state: reading.drive_state, text: reading.text};
	}

	async function poll() {
		const word = await statusword().catch(ignoreRefusal);

		redraw(body, word ? [word.state, word.text] : null, () => {
			if (!word || !word.state)
				return [h('p', '', badge('idle', 'Not known')), h('p', 'hint', 'Its statusword cannot be read now.')];
			const [tone, meaning] = DRIVE_STATES[word.state] || ['warn', ''];

			return [h('p', '', badge(tone, capital(word.state))),
				h('p', 'hint', `${meaning} The statusword is ${hex(Number(word.text), 4)}.`)];
		});
		if (!signal.aborted)
			setTimeout(poll, POLL_MS);
	}

	poll();
}

/** @param {import('./node.js').Target} target */
export function identityCards(target) {
	const actions = new Actions();
	const cells = FIELDS.map(() => h('span', '', '–'));
	const driveState = h('div', 'stack tight live');
	const drive = card('Drive state (CiA 402)', driveState);
	const again = actions.button('Read again', read);
	let couldAnswer = false;

	async function read() {
		cells.forEach(cell => setText(cell, '–'));
		for (const [n, [, object, type]] of FIELDS.entries()) {
			try {
				/** @type {Api.Reading} */
				const reading = await get(`${target.path}/objects/${object}?type=${type}`, target.signal);

				setText(cells[n], spell(object, reading));
				if (n === 0 && (Number(reading.value) & 0xffff) === DRIVE && drive.hidden) {
					drive.hidden = false;
					watchDrive(target, driveState);
				}
			} catch (error) {
				// Most of these objects are optional.
				if (!(error instanceof Refusal) || ![404, 422].includes(error.status))
					throw error;
				setText(cells[n], 'not given');
			}
		}
	}

	drive.hidden = true;
	follow(['networks', 'link'], target.signal, () => {
		// A device that comes back may be another one.
		if (target.canAnswer() && !couldAnswer)
			actions.run(again, read);
		couldAnswer = target.canAnswer();
	});
	return [card('Identity', h('div', 'live', terms(FIELDS.map(([name], n) => [name, cells[n]]))),
		h('div', 'tools', again), actions.outcome), drive];
}
