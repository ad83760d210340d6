// SPDX-License-Identifier: GPL-2.0-or-later
// How numbers, times and states are spelt.

/**
 * @param {number | null} number
 * @param {number} digits
 */
export function hex(number, digits = 8) {
	return number === null ? '–' : `${number.toString(16).toUpperCase().padStart(digits, '0')}h`;
}

/**
 * @param {number} number
 * @param {string} one
 * @param {string} many
 */
export function count(number, one, many = `${one}s`) {
	return `${number.toLocaleString('en')} ${number === 1 ? one : many}`;
}

/** @param {string} text */
export function capital(text) {
	return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {string} text */
export function sentence(text) {
	return capital(text) + (/[.?!]$|^$/.test(text) ? '' : '.');
}

/** @param {number[]} numbers */
function pairs(...numbers) {
	return numbers.map(number => String(number).padStart(2, '0'));
}

/** @param {number} ms */
export function clock(ms) {
	const time = new Date(ms);

	return pairs(time.getHours(), time.getMinutes(), time.getSeconds()).join(':');
}

/** @param {number} ms */
export function day(ms) {
	const time = new Date(ms);

	return pairs(time.getFullYear(), time.getMonth() + 1, time.getDate()).join('-');
}

/**
 * A text fits if it has every word of the search, and none that has a minus before it. "node 2" is one word,
 * which fits node 1.2 too, and not node 20.
 * @param {string} search
 * @returns {(text: string) => boolean}
 */
export function matcher(search) {
	const tests = [...search.toLowerCase().matchAll(/(-?)(?:node +(\d+)(?!\S)|([^\s-]\S*))/g)].map(
		([, minus, node, word]) => {
			const pattern = node && new RegExp(`node (\\d+\\.)?${node}(?!\\.?\\d)`);

			return (/** @type {string} */ text) => (pattern ? pattern.test(text) : text.includes(word)) === !minus;
		});

	return text => tests.every(test => test(text.toLowerCase()));
}

/** @param {Api.Network} network */
export function loadOf({load_percent, bits_per_second}) {
	return load_percent === undefined ? `${(bits_per_second / 1000).toFixed(1)} kbit/s` : `${load_percent} %`;
}

/**
 * @param {number} node
 * @param {string} name
 */
export function nodeTitle(node, name) {
	return `Node ${node}${name ? `, ${name}` : ''}`;
}

/**
 * @param {Api.Node} node
 * @returns {[import('./dom.js').Tone, string]}
 */
export function verdict(node) {
	if (node.health === 'lost')
		return ['bad', 'Lost'];
	if (node.boot_status === 'B')
		return ['bad', 'No answer'];
	if (node.boot === 'failed')
		return ['bad', 'Boot failed'];
	if (node.boot === 'booting')
		return [node.problem ? 'warn' : 'busy', 'Booting'];
	if (node.is_gateway)
		return [node.state === 'operational' && !node.problem ? 'good' : 'warn', capital(node.state)];
	if (node.boot === 'unmanaged')
		return [node.problem && node.boot_status !== 'A' ? 'warn' : 'idle', 'Not set up'];
	if (node.is_working)
		return node.problem ? ['warn', 'Needs a look'] : ['good', 'Working'];
	return ['warn', node.state === 'stopped' ? 'Stopped' : 'Not working'];
}

/**
 * A boot-up message tells nothing of what a node has done since.
 * @param {Api.Node} node
 */
export function stateOf(node) {
	if (node.health === 'lost' || node.boot_status === 'B')
		return 'silent';
	return ['unknown', 'boot-up'].includes(node.state) ? 'state not known' : node.state;
}

export const ACCESS = {ro: 'read only', wo: 'write only', rw: 'read, write'};
