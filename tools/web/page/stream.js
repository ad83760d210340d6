// SPDX-License-Identifier: GPL-2.0-or-later
// A stream of events that notices its own death, and comes back.

import {ROOT, ignoreRefusal} from './api.js';
import {refreshSession} from './session.js';

// The server speaks every two seconds.
const SILENCE_MS = 6000;
const PAUSE_MS = 1000;

/**
 * @param {string} query
 * @param {{[K in keyof Api.Events]?: (data: Api.Events[K]) => void}} handlers
 * @param {() => void} onLoss
 * @param {AbortSignal} signal
 */
export function openStream(query, handlers, onLoss, signal) {
	/** @type {EventSource} */
	let source;
	let timer = 0;

	function close() {
		clearTimeout(timer);
		source.close();
	}

	function lose() {
		close();
		onLoss();
		// A stream does not tell why it has ended. An expired session is one cause.
		refreshSession().catch(ignoreRefusal);
		timer = setTimeout(open, PAUSE_MS);
	}

	function expectMore() {
		clearTimeout(timer);
		timer = setTimeout(lose, SILENCE_MS);
	}

	function open() {
		source = new EventSource(`${ROOT}/events${query}`);
		source.addEventListener('error', lose);
		for (const [name, handle] of Object.entries(handlers)) {
			source.addEventListener(name, event => {
				expectMore();
				handle(JSON.parse(event.data));
			});
		}
		expectMore();
	}

	open();
	signal.addEventListener('abort', close);
}
