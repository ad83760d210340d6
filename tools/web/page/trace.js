// SPDX-License-Identifier: GPL-2.0-or-later

import {button} from './action.js';
import {field, h, input, notice, redraw, save, setText, tableRow} from './dom.js';
import {withNetwork} from './networks.js';
import {PagedTable} from './pages.js';
import {openStream} from './stream.js';
import {clock, count, matcher} from './words.js';

const KEPT = 50000;
const DRAW_MS = 200;

/** @typedef {Api.Frame & {number: number}} Frame */

/** @param {Frame} frame */
function micros(frame) {
	return String(frame.time_us % 1e6).padStart(6, '0');
}

/** @param {Frame} frame */
function frameRow(frame) {
	const [id, data = ''] = frame.frame.split('#');

	return {element: tableRow(`${clock(frame.time_us / 1000)}.${micros(frame)}`, id,
		data.replace(/([0-9A-F]{2})(?=.)/g, '$1 '), frame.text)};
}

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 * @param {Api.Network} network
 */
function build(root, signal, network) {
	/** @type {Frame[]} */
	let frames = [];
	/** @type {Frame[]} */
	let fitting = [];
	let [next, lost, isPaused, isRecording, hasGap, isDrawn] = [0, 0, false, false, false, false];
	let fits = matcher('');
	const search = input('search', {type: 'search', placeholder: 'Such as: node 2 -tpdo', size: 28});
	const [total, gaps] = [h('span', 'hint grow end'), h('div', 'outcome')];
	/** @type {PagedTable<Frame>} */
	const list = new PagedTable({kind: 'frames live', columns: ['Time, newest first', 'ID', 'Data', 'Meaning'],
		size: 100, key: frame => frame.number, row: frameRow});
	const pause = button('Pause', () => {
		isPaused = !isPaused;
		hasGap = hasGap || !isPaused && frames.length > 0;
		setText(pause, isPaused ? 'Resume' : 'Pause');
		draw();
	}, {class: 'primary'});

	/** @param {Frame} frame */
	function isWanted(frame) {
		return fits(`${frame.frame} ${frame.text}`);
	}

	function draw() {
		isDrawn = true;
		list.show(fitting.slice().reverse(), frames.length ? 'No frame fits the filter.' : 'No frame has come yet.');
		setText(total, `${isPaused ? 'Paused' : isRecording ? 'Recording' : 'Not connected'} · ` +
			(fitting.length < frames.length ? `${fitting.length.toLocaleString('en')} of ` : '') +
			count(frames.length, 'frame'));
		redraw(gaps, [lost, hasGap], () => [
			lost > 0 && notice('warn', `${count(lost, 'frame')} came too fast to be recorded.`),
			hasGap && h('p', 'hint', 'The trace has a gap where it was paused or not connected.')]);
	}

	/** @param {boolean} isOn */
	function setRecording(isOn) {
		hasGap = hasGap || !isOn && frames.length > 0;
		isRecording = isOn;
		isDrawn = false;
	}

	/** @param {Api.Events['frames']} event */
	function take(event) {
		if (isPaused)
			return;
		lost += event.lost;
		for (const each of event.frames) {
			const frame = {...each, number: next++};

			frames.push(frame);
			if (isWanted(frame))
				fitting.push(frame);
		}
		if (frames.length > KEPT * 1.1) {
			frames = frames.slice(-KEPT);
			fitting = fitting.filter(frame => frame.number >= frames[0].number);
		}
		isDrawn = false;
	}

	function clear() {
		[frames, fitting, lost, hasGap] = [[], [], 0, false];
		draw();
	}

	function download() {
		save(`${network.interface}.log`, new Blob(fitting.map(frame =>
			`(${Math.floor(frame.time_us / 1e6)}.${micros(frame)}) ${network.interface} ${frame.frame}\n`)));
	}

	list.filterBy([search], () => {
		fits = matcher(search.value);
		fitting = frames.filter(isWanted);
		draw();
	});
	root.append(h('section', 'card', h('div', 'tools', field('Filter: a minus leaves a word out', search), pause,
		button('Clear', clear), button('Download', download), total), gaps, list.element,
	h('p', 'hint', `The last ${count(KEPT, 'frame')} are kept while this view is open. `,
		"The download has those that fit the filter, in candump's log format.")));
	draw();
	openStream(`?frames=${network.network}`, {gateway: event => setRecording(event.is_online), frames: take},
		() => setRecording(false), signal);
	const timer = setInterval(() => isDrawn || draw(), DRAW_MS);

	signal.addEventListener('abort', () => clearInterval(timer));
}

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 * @param {number[]} numbers
 */
export function showTrace(root, signal, [wanted]) {
	withNetwork(root, signal, {title: 'Trace', hash: 'trace', wanted}, network => build(root, signal, network));
}
