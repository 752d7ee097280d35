; The Windows installer. windows.py defines VERSION, FILES, ICON, REMOVALS, OUTPUT and perhaps FOR_WINE.
; It installs for one user, because a site laptop's user is often not its administrator.

Unicode true
ManifestDPIAware true
RequestExecutionLevel user
!ifdef FOR_WINE
  Target amd64-unicode ; which needs no 32-bit Wine, and which NSIS for Windows lacks
  SetCompressor zlib ; LZMA takes minutes
!else
  SetCompressor /SOLID lzma
!endif

!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh
!include x64.nsh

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

!define MUI_LANGDLL_ALLLANGUAGES
!define MUI_LANGDLL_WINDOWTITLE "Loopcheck"
!define MUI_LANGDLL_INFO "Language / 语言"
!define MUI_LANGDLL_REGISTRY_ROOT HKCU
!define MUI_LANGDLL_REGISTRY_KEY "${UNINSTALL_KEY}"
!define MUI_LANGDLL_REGISTRY_VALUENAME "Language"
!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "${PROGRAM}"
!define MUI_WELCOMEPAGE_TEXT "$(Welcome)"
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES

; Windows' display language is offered first. English serves all other languages.
!insertmacro MUI_LANGUAGE "English"
!insertmacro MUI_LANGUAGE "SimpChinese"
!insertmacro MUI_RESERVEFILE_LANGDLL
LangString SiteFile ${LANG_ENGLISH} "Loopcheck site"
LangString SiteFile ${LANG_SIMPCHINESE} "Loopcheck 项目"
LangString Welcome ${LANG_ENGLISH} "This installs Loopcheck ${VERSION} for you alone, and needs no administrator.$\r$\n$\r$\n$(Needs)"
LangString Welcome ${LANG_SIMPCHINESE} "本程序仅为当前用户安装 Loopcheck ${VERSION}，无需管理员权限。$\r$\n$\r$\n$(Needs)"
LangString Needs ${LANG_ENGLISH} "Loopcheck needs 64-bit Windows 10 version 1809 or later."
LangString Needs ${LANG_SIMPCHINESE} "Loopcheck 需要 64 位 Windows 10 1809 或更高版本。"
LangString StillRunning ${LANG_ENGLISH} "Loopcheck is running. Close it, then try again."
LangString StillRunning ${LANG_SIMPCHINESE} "Loopcheck 正在运行。请将其关闭后重试。"

; Many who read Chinese have an English Windows, so the language is asked for.
Function .onInit
  !insertmacro MUI_LANGDLL_DISPLAY
FunctionEnd

Function un.onInit
  !insertmacro MUI_UNGETLANGUAGE
FunctionEnd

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
  ${IfNot} ${AtLeastBuild} 17763
  ${OrIfNot} ${RunningX64}
    MessageBox MB_OK|MB_ICONSTOP "$(Needs)" /SD IDOK
    Abort "$(Needs)"
  ${EndIf}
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
  WriteRegStr HKCU "${UNINSTALL_KEY}" "Language" $LANGUAGE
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
