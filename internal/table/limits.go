package table

// The limits sit far above real use, and together hold peak memory under 1 GB.
// source_workbook.go and source_parquet.go have those of their formats.
const (
	// maxBytes bounds a file's text, after decompression.
	maxBytes = 256 << 20
	// maxEncodedBytes bounds text in UTF-16 or a named code page, which is slow
	// to decode and may triple in size.
	maxEncodedBytes = maxBytes / 4
	// maxRowBytes allows 200 bytes a cell in the widest table.
	maxRowBytes = 4 << 20
	// maxColumns is several times the number of stocks on a large exchange.
	maxColumns = 20_000
	// maxAssets bounds the tables that list assets down the page.
	maxAssets = maxColumns
	// maxLines admits 500 assets by 5,000 periods with one price to a line.
	maxLines = 3_000_000
	// maxCells admits a million scenarios of 20 assets with their labels and
	// probabilities. The numbers then take 200 MB.
	maxCells = 25_000_000
	// maxAssetCells is lower because each cell of an asset is a map entry.
	maxAssetCells = 1_000_000
	// maxAssetBytes is lower because the text of an asset is kept.
	maxAssetBytes = 32 << 20
	// maxWorkbookCells bounds a sheet, and a table with its dates across, as both are held cell by cell.
	maxWorkbookCells = 5_000_000
	// maxTables bounds the sheets of a workbook, and the tables of a file that can be chosen.
	maxTables = 200
	// maxNameBytes is far longer than any fund's or option's name.
	maxNameBytes = 1000
)
