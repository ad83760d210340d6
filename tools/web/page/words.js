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
 * A text fits if it has every word of the search, and none that has a minus before it.
 * @param {string} search
 * @returns {(text: string) => boolean}
 */
export function matcher(search) {
	const words = search.toLowerCase().split(/\s+/).filter(word => word && word !== '-');

	return text => {
		const lower = words.length ? text.toLowerCase() : '';

		return words.every(word => word[0] === '-' ? !lower.includes(word.slice(1)) : lower.includes(word));
	};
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
		return [node.state === 'operational' ? 'good' : 'warn', capital(node.state)];
	if (node.boot === 'unmanaged')
		return [node.problem ? 'warn' : 'idle', 'Not set up'];
	if (node.is_working)
		return node.problem ? ['warn', 'Needs a look'] : ['good', 'Working'];
	return ['warn', node.state === 'stopped' ? 'Stopped' : 'Not working'];
}

export const ACCESS = {ro: 'read only', wo: 'write only', rw: 'read, write'};
