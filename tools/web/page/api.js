// SPDX-License-Identifier: GPL-2.0-or-later
// Requests. None is ever repeated from here: a write that seems lost may have been done.

import {hex, sentence} from './words.js';

export const ROOT = 'api/v1';

export class Refusal extends Error {
	/**
	 * @param {number} status 0 if no reply came.
	 * @param {Api.Failure} failure
	 */
	constructor(status, failure) {
		const code = failure.abort_code;
		const isNamed = code === undefined || failure.error.toUpperCase().includes(hex(code).slice(0, -1));

		super(sentence(failure.error) + (isNamed ? '' : ` The abort code is ${hex(code)}.`));
		this.status = status;
		this.reasons = failure.reasons || [];
		this.isOfCommand = false;
		this.isUnanswered = [0, 502, 503, 504].includes(status);
	}
}

/**
 * @typedef {object} Options
 * @property {object} [json]
 * @property {Blob} [file]
 * @property {Record<string, string>} [headers]
 * @property {AbortSignal} [signal]
 */

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} options
 */
async function exchange(method, path, {json, file, headers, signal}) {
	const kind = json ? 'application/json' : file && 'application/octet-stream';
	const response = await fetch(ROOT + path, {
		method,
		signal,
		cache: 'no-store',
		headers: {...kind ? {'Content-Type': kind} : {}, ...headers},
		body: json ? JSON.stringify(json) : file,
	}).catch(() => {
		throw new Refusal(0, {error: 'The gateway cannot be reached'});
	});

	if (response.ok)
		return response;
	if (response.status === 401 && path !== '/session')
		window.dispatchEvent(new Event('session-doubt'));
	const failure = await response.json().catch(() => null);

	throw new Refusal(response.status,
		failure && failure.error ? failure : {error: `The server answers with status ${response.status}`});
}

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} options
 * @returns {Promise<any>}
 */
export async function request(method, path, options = {}) {
	return (await exchange(method, path, options)).json().catch(() => {
		throw new Refusal(0, {error: "The gateway's reply has broken off"});
	});
}

/**
 * @param {string} path
 * @param {AbortSignal} [signal]
 */
export function get(path, signal) {
	return request('GET', path, {signal});
}

/** @param {string} path */
export async function getFile(path) {
	return (await exchange('GET', path, {})).blob();
}

/**
 * A request that can move a machine. Its failure says so if the outcome is unknown.
 * The key lets the server refuse a copy, which a browser sends by itself if the connection breaks.
 * @param {string} method
 * @param {string} path
 * @param {Options} options
 */
export async function command(method, path, options) {
	const key = crypto.getRandomValues(new Uint32Array(4)).join('-');

	try {
		return await request(method, path, {...options, headers: {...options.headers, 'Idempotency-Key': key}});
	} catch (error) {
		if (error instanceof Refusal) {
			error.isOfCommand = true;
			if (error.isUnanswered)
				error.message += ' It may have been done all the same. Check that before you try again.';
		}
		throw error;
	}
}

/**
 * For what is asked in the background: the banner already tells why that fails.
 * @param {unknown} error
 */
export function ignoreRefusal(error) {
	if (!(error instanceof Refusal))
		throw error;
}
