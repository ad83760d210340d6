// SPDX-License-Identifier: GPL-2.0-or-later
// The little of Chart.js 3 that the page uses.

interface ChartPoint {
	x: number;
	y: number | null;
}

declare class Chart {
	constructor(canvas: HTMLCanvasElement, configuration: object);
	data: {labels?: string[]; datasets: {data: ChartPoint[] | number[]}[]};
	update(): void;
	destroy(): void;
}
