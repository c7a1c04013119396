import type { Devtools } from './devtools';

export const VIEWPORT = { width: 1280, height: 720 };
const MOST_HEIGHT = 2400;
const MOST_BYTES = 2 * 2 ** 20;

/** A PNG of the top of the page, made smaller until it fits. */
export async function takeScreenshot(devtools: Devtools): Promise<Buffer> {
  const { cssContentSize } = await devtools.ask<{ cssContentSize: { height: number } }>(
    'Page.getLayoutMetrics',
  );
  const height = Math.min(MOST_HEIGHT, Math.max(VIEWPORT.height, Math.ceil(cssContentSize.height)));
  for (let scale = 1; ; scale /= 2) {
    const { data } = await devtools.ask<{ data: string }>('Page.captureScreenshot', {
      clip: { x: 0, y: 0, width: VIEWPORT.width, height, scale },
      captureBeyondViewport: height > VIEWPORT.height,
    });
    const picture = Buffer.from(data, 'base64');
    if (picture.length <= MOST_BYTES) return picture;
  }
}
