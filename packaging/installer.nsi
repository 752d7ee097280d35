; The Windows installer. windows.py defines VERSION, FILES, ICON, REMOVALS and OUTPUT.
; It installs for one user, because a site laptop's user is often not its administrator.

Unicode true
ManifestDPIAware true
RequestExecutionLevel user
SetCompressor /SOLID lzma

!include LogicLib.nsh
!include MUI2.nsh

!define PROGRAM "$INSTDIR\loopcheck-window.exe"
!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Loopcheck"
!define SUFFIX_KEY "Software\Classes\.loopcheck"
!define SITE_TYPE "Loopcheck.Site"
!define SITE_KEY "Software\Classes\${SITE_TYPE}"

Name "Loopcheck"
BrandingText "Loopcheck ${VERSION}"
OutFile "${OUTPUT}"
InstallDir "$LOCALAPPDATA\Programs\Loopcheck"
InstallDirRegKey HKCU "${UNINSTALL_KEY}" "InstallLocation"

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "${PROGRAM}"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES

; Windows' display language picks one. The first serves all other languages.
!insertmacro MUI_LANGUAGE "English"
!insertmacro MUI_LANGUAGE "SimpChinese"
LangString SiteFile ${LANG_ENGLISH} "Loopcheck site"
LangString SiteFile ${LANG_SIMPCHINESE} "Loopcheck 项目"
LangString StillRunning ${LANG_ENGLISH} "Loopcheck is running. Close it, then try again."
LangString StillRunning ${LANG_SIMPCHINESE} "Loopcheck 正在运行。请将其关闭后重试。"

; A running program cannot be opened for writing.
!macro WaitUntilClosed FILE
  ${DoWhile} ${FileExists} "${FILE}"
    ClearErrors
    FileOpen $0 "${FILE}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "$(StillRunning)" /SD IDCANCEL IDCANCEL`
      Abort
    ${EndIf}
  ${Loop}
!macroend

!macro WaitForBothPrograms
  !insertmacro WaitUntilClosed "${PROGRAM}"
  !insertmacro WaitUntilClosed "$INSTDIR\loopcheck.exe"
!macroend

!macro AnnounceAssociations
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)" ; SHCNE_ASSOCCHANGED
!macroend

Section
  !insertmacro WaitForBothPrograms
  ; Only an older version's own uninstaller knows its files.
  ${If} ${FileExists} "$INSTDIR\uninstall-loopcheck.exe"
    ExecWait '"$INSTDIR\uninstall-loopcheck.exe" /S _?=$INSTDIR'
  ${EndIf}

  SetOutPath "$INSTDIR"
  File /r "${FILES}"
  WriteUninstaller "$INSTDIR\uninstall-loopcheck.exe"
  CreateShortcut "$SMPROGRAMS\Loopcheck.lnk" "${PROGRAM}"

  WriteRegStr HKCU "${SUFFIX_KEY}" "" "${SITE_TYPE}"
  WriteRegStr HKCU "${SITE_KEY}" "" "$(SiteFile)"
  WriteRegStr HKCU "${SITE_KEY}\DefaultIcon" "" "${PROGRAM},0"
  WriteRegStr HKCU "${SITE_KEY}\shell\open\command" "" '"${PROGRAM}" "%1"'
  !insertmacro AnnounceAssociations

  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayName" "Loopcheck"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayVersion" "${VERSION}"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayIcon" "${PROGRAM},0"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "InstallLocation" "$INSTDIR"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "UninstallString" '"$INSTDIR\uninstall-loopcheck.exe"'
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoModify" 1
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoRepair" 1
SectionEnd

; Sites, profiles, logs and preferences are the user's, and stay.
Section "Uninstall"
  !insertmacro WaitForBothPrograms
  !include "${REMOVALS}"
  Delete "$INSTDIR\uninstall-loopcheck.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\Loopcheck.lnk"

  ReadRegStr $0 HKCU "${SUFFIX_KEY}" ""
  ${If} $0 == "${SITE_TYPE}"
    DeleteRegValue HKCU "${SUFFIX_KEY}" ""
    DeleteRegKey /ifempty HKCU "${SUFFIX_KEY}"
  ${EndIf}
  DeleteRegKey HKCU "${SITE_KEY}"
  DeleteRegKey HKCU "${UNINSTALL_KEY}"
  !insertmacro AnnounceAssociations
SectionEnd
