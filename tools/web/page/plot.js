// SPDX-License-Identifier: GPL-2.0-or-later
// Plots. Each has one series, so that none is told from another by its colour.

import {h} from './dom.js';

// In seconds. A plot takes the shortest that holds its points.
const SPANS = [10, 30, 60, 150, 300, 600];
const DARK = matchMedia('(prefers-color-scheme: dark)');

/** @param {string} name */
function colour(name) {
	return () => getComputedStyle(document.documentElement).getPropertyValue(name);
}

/**
 * @param {string} label
 * @param {'line' | 'bar'} type
 * @param {{x: object, y: object}} scales
 * @param {AbortSignal} signal
 */
function plot(label, type, scales, signal) {
	if (typeof Chart === 'undefined') {
		return {
			element: h('p', 'empty', 'Plots need the package libjs-chart.js, which the gateway does not have.'),
			draw: () => {},
		};
	}
	const canvas = h('canvas', {role: 'img', 'aria-label': label});
	const element = h('div', 'plot live', canvas);
	/** @type {(scale: {ticks?: object}) => object} */
	const styled = scale => ({...scale, grid: {color: colour('--line'), drawBorder: false},
		ticks: {color: colour('--muted'), maxRotation: 0, ...scale.ticks}});
	const chart = new Chart(canvas, {
		type,
		data: {datasets: [{label, data: [], borderColor: colour('--accent'), backgroundColor: colour('--accent'),
			borderWidth: type === 'line' ? 2 : 0, pointRadius: 0, stepped: true}]},
		options: {animation: false, maintainAspectRatio: false, locale: 'en',
			plugins: {legend: {display: false}, tooltip: {enabled: type === 'bar'}},
			scales: {x: styled(scales.x), y: styled(scales.y)}},
	});

	/** @param {ChartPoint[] | number[]} data */
	function draw(data) {
		if (!signal.aborted) {
			chart.data.datasets[0].data = data;
			chart.update();
		}
	}

	DARK.addEventListener('change', () => chart.update(), {signal});
	signal.addEventListener('abort', () => chart.destroy());
	return {element, draw};
}

/**
 * Its points have as x the seconds from now, which are negative.
 * @param {string} label
 * @param {boolean} isCount
 * @param {AbortSignal} signal
 */
export function timePlot(label, isCount, signal) {
	let span = SPANS[0];
	/** @type {(x: number) => string} */
	const callback = x => x === 0 ? 'now' : span > 150 ? `${x / 60} min` : `${x} s`;

	/** @param {{min: number}} scale */
	function afterDataLimits(scale) {
		span = SPANS.find(each => each >= -scale.min) || SPANS[SPANS.length - 1];
		scale.min = -span;
	}

	return plot(label, 'line', {
		x: {type: 'linear', bounds: 'data', max: 0, afterDataLimits, ticks: {count: 6, callback}},
		y: isCount ? {min: 0, suggestedMax: 4, ticks: {precision: 0, maxTicksLimit: 5}}
			: {grace: '5%', ticks: {maxTicksLimit: 5}},
	}, signal);
}

/**
 * @param {string} label
 * @param {string[]} labels
 * @param {AbortSignal} signal
 */
export function barPlot(label, labels, signal) {
	return plot(label, 'bar', {
		x: {type: 'category', labels, ticks: {autoSkip: false, maxRotation: 60}},
		y: {min: 0, ticks: {precision: 0, maxTicksLimit: 5}},
	}, signal);
}
